"""The system's Chromium, driven over its DevTools pipe. It can reach loopback and nothing else."""

import base64
import json
import os
import select
import subprocess

from tests.support.mosquitto import wait_for
from tests.support.programs import require

_FLAGS = [
    *("--headless", "--no-sandbox", "--disable-gpu", "--remote-debugging-pipe", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_ON_ITS_DESCRIPTORS = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
_LAYOUT_FAULTS = """(() => {
  const box = (node) => node.getBoundingClientRect(), root = document.documentElement, faults = [];
  if (root.scrollWidth > root.clientWidth) faults.push("it scrolls sideways");
  const large = innerWidth > 1100 && document.querySelector("main");
  if (large && root.scrollHeight > root.clientHeight) faults.push("it is higher than the screen");
  const alarms = document.querySelector(".alarms");
  for (const alarm of [...document.querySelectorAll(".alarm")].slice(0, 3))  // more may scroll
    if (box(alarm).bottom > box(alarms).bottom) faults.push(`out of sight: ${alarm.textContent}`);
  for (const node of document.querySelectorAll(".figures > div, td"))
    if (node.scrollWidth > node.clientWidth + 1 && !node.matches(".named"))
      faults.push(`too wide: ${node.textContent}`);
  const texts = [...document.querySelectorAll(".chart text")];
  texts.forEach((text, index) => {
    const a = box(text), frame = box(text.ownerSVGElement);
    if (Math.min(a.left - frame.left, frame.right - a.right, a.top - frame.top,
                 frame.bottom - a.bottom) < -1) faults.push(`clipped: ${text.textContent}`);
    for (const other of texts.slice(0, index)) {
      const b = box(other);
      if (Math.min(a.right - b.left, b.right - a.left, a.bottom - b.top, b.bottom - a.top) > 1)
        faults.push(`${text.textContent} covers ${other.textContent}`);
    }
  });
  return faults;
})()"""


class Browser:
    def __init__(self, folder):
        command = [*_ON_ITS_DESCRIPTORS, require("chromium"), *_FLAGS, f"--user-data-dir={folder}"]
        self._process = subprocess.Popen(
            [*command, "about:blank"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
        )
        self._unread, self._count, self._session = b"", 0, {}
        self._navigated = False
        self.errors = []
        """What the page's scripts have thrown."""

    def __enter__(self):
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **target, flatten=True)
        self.call("Runtime.enable")
        self.call("Page.enable")
        self.resize(1920, 1080)
        return self

    def __exit__(self, *_):
        self._process.stdin.close()  # at which it ends
        try:
            self._process.wait(20)
        finally:
            self._process.kill()
            self._process.stdout.close()

    def call(self, method, **params):
        self._count += 1
        request = {"id": self._count, "method": method, "params": params} | self._session
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        while (message := self._next()).get("id") != self._count:
            pass
        assert "error" not in message, message
        return message["result"]

    def _next(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], 120)[0], "Chromium is silent"
            data = os.read(self._process.stdout.fileno(), 1 << 20)
            assert data, "Chromium has ended"
            self._unread += data
        line, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(line)
        if message.get("method") == "Runtime.exceptionThrown":
            self.errors.append(message["params"]["exceptionDetails"])
        self._navigated |= message.get("method") == "Page.frameNavigated"
        return message

    def _navigate(self, method, **params):
        """Waits for the new document, since a question to the old one may get no answer."""
        self._navigated = False
        self.call(method, **params)
        while not self._navigated:
            self._next()

    def open(self, url):
        self._navigate("Page.navigate", url=url)

    def reload(self):
        self._navigate("Page.reload")

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)

    def evaluate(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def texts(self, selector):
        nodes = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.evaluate(f"{nodes}.map((node) => node.textContent)")

    def text(self, selector="body"):
        return " ".join(self.texts(selector))

    def shows(self, words, selector="body"):
        wait_for(lambda: self.errors or words in self.text(selector), f"'{words}' on the page")
        assert not self.errors

    def layout_faults(self):
        """Of the live page, on a control room's screen and on a telephone."""
        faults = []
        for size in ((390, 844), (1920, 1080)):
            self.resize(*size)
            self.evaluate('dispatchEvent(new Event("resize"))')
            faults += [f"at {size[0]} px, {fault}" for fault in self.evaluate(_LAYOUT_FAULTS)]
        return faults

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))
