"""Income distributions, a module each. `base` says what one must provide."""

from incdist_cli.families.gb2 import GB2

FAMILIES = {family.name: family for family in (GB2,)}
