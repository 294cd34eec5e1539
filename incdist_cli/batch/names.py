"""Folder names for a batch's units, from values that may hold anything."""

import hashlib
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

_LONGEST = 80
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # which Windows reserves


def _slug(values: Sequence[str]) -> str:
    plain = (unicodedata.normalize("NFKD", value).encode("ascii", "ignore").decode() for value in values)
    return "_".join(re.sub(r"[^\w-]+", "-", value).strip("-") for value in plain)[:_LONGEST].strip("_")


def folder_names(keys: Sequence[Sequence[str]]) -> list[str]:
    """Letters, digits, `-` and `_`. A name that loses anything but spaces, or is another's in any case, gets a hash."""
    slugs = [_slug(values) for values in keys]
    uses = Counter(slug.lower() for slug in slugs)
    return [
        slug
        if slug
        and slug == "_".join(values).replace(" ", "-")
        and uses[slug.lower()] == 1
        and not _DEVICES.fullmatch(slug)
        else f"{slug or 'group'}+{hashlib.sha256(json.dumps(list(values)).encode()).hexdigest()[:12]}"
        for slug, values in zip(slugs, keys)
    ]
