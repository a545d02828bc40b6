"""The lab's seal: its keys, stamp and signature images."""
