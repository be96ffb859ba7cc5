"""The table reader: from files to columns, and from columns to samples."""
