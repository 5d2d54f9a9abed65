"""Headless Chromium, driven over its DevTools pipe."""
import base64
import json
import os
import shutil
import signal
import subprocess

FLAGS = ["--headless", "--remote-debugging-pipe", "--disable-gpu", "--disable-quic",
         "--no-first-run", "--disable-background-networking", "--disable-component-update",
         "--disable-sync", "--disable-dev-shm-usage", "--hide-scrollbars",
         "--host-resolver-rules=MAP * ~NOTFOUND"]

OVERLAPPING_LABELS = """[...document.querySelectorAll('svg')].flatMap(chart => {
  const boxes = [...chart.querySelectorAll('text')].map(text => text.getBoundingClientRect());
  return boxes.filter((a, i) => boxes.slice(0, i).some(
      b => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom));
}).length"""


class Browser:
    def __init__(self, profile):
        program = shutil.which("chromium") or shutil.which("chromium-browser")
        assert program, "the report's tests need chromium on PATH"
        sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []  # it cannot start as root otherwise
        # Chromium reads descriptor 3 and writes descriptor 4.
        self.process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh", program, *FLAGS,
             *sandbox, f"--user-data-dir={profile}", "about:blank"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
            start_new_session=True)
        self.unread, self.session, self.events = b"", {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call("Page.enable")
        self.call("Network.enable")

    def receive(self):
        while b"\0" not in self.unread:
            data = self.process.stdout.read1()
            assert data, "chromium ended"
            self.unread += data
        message, self.unread = self.unread.split(b"\0", 1)
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **parameters):
        request = {"id": 1, "method": method, "params": parameters} | self.session
        self.process.stdin.write(json.dumps(request).encode() + b"\0")
        self.process.stdin.flush()
        while "id" not in (reply := self.receive()):
            pass
        return reply["result"]

    def open(self, path, width=1080, height=1000):
        """Loads a file, and gives every address that the page asked for."""
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height,
                  deviceScaleFactor=1, mobile=False)
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        self.evaluate("new Promise(done => document.readyState == 'complete' ? done() "
                      ": addEventListener('load', () => done()))")
        return [event["params"]["request"]["url"] for event in self.events
                if event.get("method") == "Network.requestWillBeSent"]

    def show(self, path, tallest=2000):
        """Opens a report, leaves a picture beside it, and checks what every one must satisfy."""
        assert [url for url in self.open(path) if not url.startswith("data:")] == [path.as_uri()]
        path.with_suffix(".png").write_bytes(self.screenshot())
        assert self.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert self.evaluate("document.documentElement.scrollHeight") < tallest
        assert self.evaluate(OVERLAPPING_LABELS) == 0

    def evaluate(self, expression):
        reply = self.call("Runtime.evaluate", expression=expression, returnByValue=True,
                          awaitPromise=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def texts(self, selector):
        return self.evaluate(
            f"[...document.querySelectorAll({json.dumps(selector)})].map(e => e.textContent)")

    def screenshot(self):
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])

    def close(self):
        os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
