"""What the service accepts. Every bound lies well above real use."""

MAX_ELECTRODES = 5
MIN_RATE_HZ = 12_000.0
MAX_RATE_HZ = 48_000.0
MAX_DEPTH_MM = 100.0
MAX_NAME_LENGTH = 64
MAX_SITES = 2_000
MAX_SITE_S = 3_600.0
