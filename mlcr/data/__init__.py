"""From files, folders, URLs and hub ids to rows of text, and from rows to splits."""
