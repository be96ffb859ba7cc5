"""The table reader: from a file to columns, and from columns to what they mean."""
