"""What the pages share: lists, forms, histories and downloads."""
