"""Drives a headless Chromium through its DevTools pipe."""
import base64
import json
import os
import select
import shutil
import subprocess

PATIENCE_S = 240  # only ever reached by a test that fails
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update",
         "--disable-dev-shm-usage", "--no-proxy-server", "--log-level=3", "--hide-scrollbars",
         "--remote-debugging-pipe",
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


class Browser:
    """One tab. `complaints` has its errors and warnings, and `requests` what it asked for."""

    def __init__(self, profile):
        program = shutil.which("chromium") or shutil.which("chromium-browser")
        assert program, "chromium is not on PATH"
        flags = FLAGS + (["--no-sandbox"] if os.geteuid() == 0 else [])
        # Chromium reads descriptor 3 and writes 4.
        self.process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >&2', "sh", program, *flags,
             f"--user-data-dir={profile}"], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            bufsize=0)
        self.unread, self.calls, self.session = b"", 0, {}
        self.complaints, self.requests, self.loaded = [], [], []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Runtime", "Log", "Network", "Page"):
            self.call(f"{domain}.enable")
        self.call("Page.setLifecycleEventsEnabled", enabled=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.stdin.close()  # which ends it
        try:
            self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()
            self.process.stdout.close()

    def receive(self):
        while b"\0" not in self.unread:
            assert select.select([self.process.stdout], [], [], PATIENCE_S)[0], "Chromium hangs"
            piece = self.process.stdout.read(1 << 16)
            assert piece, "Chromium has ended"
            self.unread += piece
        text, self.unread = self.unread.split(b"\0", 1)
        message = json.loads(text)
        event, about = message.get("method"), message.get("params")
        if event in ("Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded"):
            self.complaints.append(about)
        elif event == "Network.requestWillBeSent":
            self.requests.append(about["request"]["url"])
        elif event == "Page.lifecycleEvent" and about["name"] == "load":
            self.loaded.append(about["loaderId"])
        return message

    def call(self, method, **params):
        self.calls += 1
        message = {"id": self.calls, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        while (answer := self.receive()).get("id") != self.calls:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def open(self, address, width=1280, height=900, scheme="light"):
        """Waits until the page's scripts have run. A narrow view is a phone's, with touch."""
        self.call("Emulation.setTouchEmulationEnabled", enabled=width < 500)
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height,
                  deviceScaleFactor=1, mobile=False)
        self.call("Emulation.setEmulatedMedia",
                  features=[{"name": "prefers-color-scheme", "value": scheme}])
        navigation = self.call("Page.navigate", url=address)
        assert "errorText" not in navigation
        # A move within the page has no loader.
        while "loaderId" in navigation and navigation["loaderId"] not in self.loaded:
            self.receive()

    def load(self, path, **view):
        self.open(path.resolve().as_uri(), **view)

    def leave(self, expression):
        """Waits for the page that it loads: a question on the way would be refused."""
        before = len(self.loaded)
        self.evaluate(expression)
        while len(self.loaded) == before:
            self.receive()

    def evaluate(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True,
                           awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def texts(self, selector):
        return self.evaluate(f"Array.from(document.querySelectorAll({json.dumps(selector)}), "
                             "node => node.textContent)")

    def settle(self):
        """Waits until what a change of layout sets off has been drawn."""
        self.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")

    def box(self, node):
        """The left, top, width and height of what an expression gives, once that is in sight."""
        return self.evaluate(f"""{{const node = {node};
            node.closest(".stage").scrollIntoView({{block: "center"}});
            const box = node.getBoundingClientRect(); [box.x, box.y, box.width, box.height]}}""")

    def point(self, x, y):
        self.call("Input.dispatchMouseEvent", type="mouseMoved", x=x, y=y)

    def drag(self, *points, touch=False):
        """With one point it is a click or a tap."""
        kinds = ["Start", *["Move"] * (len(points) - 1), "End"]
        for kind, (x, y) in zip(kinds, [*points, points[-1]]):
            if touch:
                self.call("Input.dispatchTouchEvent", type=f"touch{kind}",
                          touchPoints=[] if kind == "End" else [{"x": x, "y": y}])
            else:
                self.call("Input.dispatchMouseEvent", x=x, y=y, button="left", clickCount=1, type={
                    "Start": "mousePressed", "Move": "mouseMoved", "End": "mouseReleased"}[kind])

    def press(self, node, *keys):
        self.evaluate(f"{node}.focus()")
        for key in keys:
            self.call("Input.dispatchKeyEvent", type="keyDown", key=key)

    def tip(self):
        return self.texts(".tip:not([hidden]) div")

    def lay_out_for_a4(self):
        """As printing does: the event comes first, and then the paper's width within margins."""
        self.evaluate("dispatchEvent(new Event('beforeprint'))")
        self.call("Emulation.setDeviceMetricsOverride", width=703, height=1032,
                  deviceScaleFactor=1, mobile=False)
        self.call("Emulation.setEmulatedMedia", media="print")
        self.settle()

    def screenshot(self, name):
        """Saved only if GEOTDOA_SCREENSHOTS names a folder."""
        if folder := os.environ.get("GEOTDOA_SCREENSHOTS"):
            size = self.call("Page.getLayoutMetrics")["cssContentSize"]
            picture = self.call("Page.captureScreenshot", captureBeyondViewport=True,
                                clip={**size, "scale": 1})
            with open(os.path.join(folder, f"{name}.png"), "wb") as file:
                file.write(base64.b64decode(picture["data"]))
