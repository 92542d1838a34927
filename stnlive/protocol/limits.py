"""The limits on what the service accepts. Every bound lies well above real use."""

MAX_ELECTRODES = 5
MIN_RATE_HZ = 12_000.0
MAX_RATE_HZ = 100_000.0
MIN_STREAM_RATE_HZ = 200.0
MAX_STREAM_RATE_HZ = 12_000.0
MAX_DEPTH_MM = 100.0
MAX_NAME_LENGTH = 64
MAX_TARGETS = 8
MAX_SITES = 2_000
MAX_SITE_S = 3_600.0
MAX_TRAJECTORIES = 1_000
MAX_CHUNKS_PER_SITE = 1_000_000
MAX_UV_PER_COUNT = 1e9

MAX_TYPE_BYTES = 64
MAX_REQUEST_BYTES = 64 * 1024
"""The largest map in a message from a source or a display, in bytes."""
MAX_SAMPLE_BYTES = 16 * 1024 * 1024
MAX_FRAME_BYTES = 32 * 1024 * 1024
"""The largest frame, in bytes. A peer that sends more is disconnected before it is read."""
MAX_NESTING = 16
MAX_ITEMS = 4_096
"""The most items in one array or map from a source or a display."""

MAX_HEARTBEATS_PER_S = 1_000
MAX_SNAPSHOTS_PER_S = 10
"""This and the limit above are for one connection. Events have none: they wait their turn."""

MAX_TEXT_LENGTH = 500
MAX_ANNOTATIONS = 1_000
"""The most annotations on one trajectory."""
MAX_EDITS_PER_S = 20
"""The most edits in a second, from all writers together."""

MAX_LISTENERS = 16
MAX_SIGNALS_PER_S = 10
"""The most recorded sites that are fetched in a second, by all displays together."""
MAX_FETCHED_S = 30
