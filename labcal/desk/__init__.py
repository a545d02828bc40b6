"""The lab's daily business: orders, batches, labels, due dates, imports and home pages."""
