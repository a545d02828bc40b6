"""The form's cells, and the record that they make."""
