"""Who may work by which procedure, and until when (ISO/IEC 17025, 6.2.6)."""
