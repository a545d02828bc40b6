"""Plain data to PDF. Internal; needs no database and no Django."""

import warnings

# pyHanko imports a deprecated name, for a kind of key that labcal refuses.
warnings.filterwarnings("ignore", "DSA is deprecated", module="pyhanko")
