"""The lab's registers: methods, instruments, standards and authorisations."""
