import contextlib
import os
import shutil

import pytest


@pytest.fixture
def browser():
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("INCDIST_REQUIRE_BROWSER") else pytest.skip)("Chromium is not on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with (
        sync_playwright() as driver,
        contextlib.closing(driver.chromium.launch(executable_path=program, args=quiet)) as own,
    ):
        yield own
