"""The size limits on input. Each is well above real use, and going past one is refused at once."""

MEBIBYTE = 1 << 20

# File sizes count after decompression.
MAX_FILE_BYTES = 512 * MEBIBYTE
MAX_SMALL_TABLE_BYTES = 16 * MEBIBYTE  # layouts, excitations, levels and point lists
MAX_WORKBOOK_BYTES = 32 * MEBIBYTE  # unpacked
MAX_WORKBOOK_CELLS = 1_100_000
MAX_GEOJSON_BYTES = 64 * MEBIBYTE
MAX_PROBLEM_BYTES = 4 * MEBIBYTE
MAX_LINES = 12_000_000
MAX_IRREGULAR_ROWS = 1_500_000  # rows of a table that holds more than plain numbers
MAX_LINE_CHARACTERS = 100_000
MAX_NESTING = 16

MAX_ELEMENTS = 16_384
MAX_CONTROL_POINTS = 4_096
MAX_REGIONS = 256
MAX_FREQUENCIES = 32
MAX_BEAMS = 512
MAX_FEED_ENTRIES = 4_000_000  # elements times channels, for a feed's matrix
MAX_STATE_ENTRIES = 16_000_000  # channels times frequencies times codes, for measured states
MAX_POLYGON_CORNERS = 2_000
MAX_SPHERE_CORNERS = 64  # of a polygon on the whole sphere, where every point is measured against every side
MAX_LISTED_POINTS = 100_000
MAX_RINGS = 2_000  # rows of a table in one angle, about an axis, at which its level bends
MAX_TRIALS = 1_000_000

# The number of directions to sample grows with the array's extent on a cut, and with its square otherwise.
MAX_CUT_EXTENT_WAVELENGTHS = 4_096
MAX_FLAT_EXTENT_WAVELENGTHS = 128
MAX_OTHER_EXTENT_WAVELENGTHS = 80  # conformal arrays and embedded patterns are sampled in angle, more densely
MAX_SPHERE_EXTENT_WAVELENGTHS = 40

MAX_COPIED_BYTES = 4 * MEBIBYTE  # a run folder refers to a larger input by its path
