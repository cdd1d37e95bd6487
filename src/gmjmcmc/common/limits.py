"""Hard limits. docs/formats.md and docs/reference.md list them for users."""

MAX_LEAVES = 8  # a packed tree is one vector of eight lanes
MAX_TREES = 60  # a cell's pattern of trees is one word
MAX_TERMS = 250  # of the sampler, where a model needs no cells
MAX_POPULATION = 512  # an inclusion vector is eight words
MAX_FIXED_COLUMNS = 200
MAX_NESTING = 50
MAX_TEXT_BYTES = 2**30  # after decompression, for a table or a whole archive
MAX_TABLE_CELLS = 100_000_000
MAX_ARCHIVE_MEMBERS = 10_000
MAX_CONTROL_FILE_BYTES = 2**20
