from labcal.files.readers.limits import LEDGER

MAX_BYTES = LEDGER.size
