"""Headless Chromium, through the few WebDriver calls that the tests need."""

import base64
import json
import os
import shutil
import subprocess
import time
import urllib.request
from contextlib import contextmanager

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync", "--no-proxy-server"),
    *("--disable-background-networking", "--disable-component-update", "--window-size=1280,900"),
    # The page has to work with no network at all.
    "--host-resolver-rules=MAP * ~NOTFOUND",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
DRIVER = shutil.which("chromedriver")


class Browser:
    def __init__(self, port):
        self._address = f"http://127.0.0.1:{port}/session"
        wishes = {"goog:chromeOptions": {"binary": CHROMIUM, "args": FLAGS}, "goog:loggingPrefs": {"browser": "ALL"}}
        self._address += "/" + self.call("", {"capabilities": {"alwaysMatch": wishes}})["sessionId"]

    def call(self, path, body=None, method=None):
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(self._address + path, data, method=method)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120) as reply:
            return json.load(reply)["value"]

    def open(self, path, case):
        """Opens a page and waits until it shows this case."""
        self.call("/url", {"url": "about:blank"})
        self.call("/url", {"url": path.resolve().as_uri()})
        self.wait_for(case)

    @contextmanager
    def screen(self, width):
        """A window cannot be as narrow as a phone."""
        metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.call("/goog/cdp/execute", {"cmd": "Emulation.setDeviceMetricsOverride", "params": metrics})
        try:
            yield
        finally:
            self.call("/goog/cdp/execute", {"cmd": "Emulation.clearDeviceMetricsOverride", "params": {}})

    def evaluate(self, expression):
        return self.call("/execute/sync", {"script": f"return {expression}", "args": []})

    def text(self, selector):
        return self.evaluate(f"document.querySelector({json.dumps(selector)}).textContent")

    def _in_view(self, selector):
        self.evaluate(f"document.querySelector({json.dumps(selector)}).scrollIntoView({{block: 'center'}})")
        return self.call("/element", {"using": "css selector", "value": selector})

    def click(self, selector):
        (element,) = self._in_view(selector).values()
        self.call(f"/element/{element}/click", {})

    def drag(self, selector, x, y):
        steps = [
            {"type": "pointerMove", "origin": self._in_view(selector), "x": 0, "y": 0},
            {"type": "pointerDown", "button": 0},
            {"type": "pointerMove", "origin": "pointer", "x": x, "y": y},
            {"type": "pointerUp", "button": 0},
        ]
        self.call("/actions", {"actions": [{"type": "pointer", "id": "mouse", "actions": steps}]})

    def wait_for(self, case):
        deadline = time.monotonic() + 30
        while self.evaluate("document.body.dataset.case") != str(case):
            assert time.monotonic() < deadline, f"case {case} never showed: {self.console()}"
            time.sleep(0.02)

    def console(self):
        return self.call("/se/log", {"type": "browser"})

    def screenshot(self):
        return base64.b64decode(self.call("/screenshot"))


@contextmanager
def open_browser():
    with subprocess.Popen([DRIVER, "--port=0"], stdout=subprocess.PIPE, text=True) as driver:
        try:
            started = next(line for line in driver.stdout if "started successfully" in line)
            browser = Browser(int(started.split()[-1].rstrip(".")))
            try:
                yield browser
            finally:
                browser.call("", method="DELETE")
        finally:
            driver.terminate()
