"""What the name of a column says about its role."""

import re

from gmjmcmc.formats.cells.column import name_key

ROW_NAMES = "(row names)"
ID_NAMES = re.compile(
    r"(?:sample|individual|animal|mouse|plant|line|ril|subject|patient|strain)"
    r"(?:id|name|number|no)?|i?id|ind|name|accession|tax(?:a|on)|gid|entry|variety|cultivar|"
    + re.escape(name_key(ROW_NAMES))
)
SEX_NAMES = re.compile(r"sex|gender")
_OTHER_NAMES = re.compile(
    r"(?:trait|pheno|phenotype|outcome|response|status|case|affected|disease)\w*|y\d?"
    r"|(?:is)?(?:fe)?male|fid|pat|mat|pgm|family|batch|block|cohort|group|treatment|site|age"
    r"|\(column\d+\)"
)


def suggests_no_marker(name: str) -> bool:
    """Tell whether a name is that of an ID, a sex, a trait or a part of the design."""
    key = name_key(name)
    return any(pattern.fullmatch(key) for pattern in (ID_NAMES, SEX_NAMES, _OTHER_NAMES))


def is_pattern(name: str) -> bool:
    """Tell whether a name has a shell's wildcard, and so may stand for several columns."""
    return "*" in name or "?" in name


def describes_rows(name: str) -> bool:
    """Tell whether a column's name is that of an ID, a sex or a cross's direction: no trait."""
    key = name_key(name)
    return key in ("fid", "pgm") or bool(ID_NAMES.fullmatch(key) or SEX_NAMES.fullmatch(key))
