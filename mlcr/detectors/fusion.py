from mlcr.detectors.probe import Probe


class Fusion(Probe):
    pass
