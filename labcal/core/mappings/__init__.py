"""The page on which a user says what a file holds, and the mappings that labcal remembers."""
