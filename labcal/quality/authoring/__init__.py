"""The pages on which a lab writes, previews and releases procedures of its own."""
