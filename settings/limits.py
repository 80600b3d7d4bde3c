"""The most that motorloop accepts. Anything beyond is refused at once."""

MAX_CHANNELS = 8192
MAX_RATE_HZ = 100_000
MAX_WINDOW_S = 60
MAX_BUFFER_BYTES = 2 << 30
MAX_MARKER_CHARACTERS = 65_536
MAX_MODEL_BYTES = 1 << 30
MAX_LATE_MARKER_S = 10
