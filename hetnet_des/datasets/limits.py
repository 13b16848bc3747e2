"""What a data file may hold. Past these limits it is refused."""

MAX_FILE_BYTES = 8 * 10**9  # unpacked
MAX_PACKING_RATIO = 200  # real traces pack 5 to 30 times, and a gzip bomb about 1,000 times
FREELY_UNPACKED_BYTES = 4 * 10**6  # the ratio is checked from here on
MAX_LINE_CHARACTERS = 16 * 10**6  # a BonnMotion line is a node's whole life
MAX_TAG_BYTES = 4 * 10**6  # one XML tag or comment
MAX_XML_DEPTH = 50
MAX_JSON_CHARACTERS = 50 * 10**6  # JSON is held whole, in about ten times its size
MAX_GRAPH_CHARACTERS = 2 * 10**6  # twice what 200 tasks with every possible edge take
MAX_DOT_EDGES = 25_000  # with repeats; 200 tasks can have 19,900
MAX_WORKBOOK_BYTES = 300 * 10**6  # unpacked
MAX_WORKBOOK_TEXT_BYTES = 100 * 10**6  # of that, what is not in sheets: shared text and styles
MAX_SHEET_ROWS = 2**20  # as in Excel
MAX_CELLS = 2 * 10**7  # rows times columns, of a sheet or of GeoJSON
MAX_COLUMNS = 1_000
MAX_FILES = 50_000  # in a folder or an archive
MAX_NODES = 500_000
MAX_POINTS = 10**7  # of a trace, within the window
MAX_ROWS = 2 * 10**6  # of a list of positions within the window, or of a workload
MAX_TIME_S = 1e12  # 30,000 years
MAX_NUMBER = 1e100  # any other number; its square is still finite
MAX_MAP_M = 500_000  # at its edge the projection stretches lengths by 0.08%
