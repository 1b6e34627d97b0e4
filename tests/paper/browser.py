"""Headless Chromium, driven over its DevTools pipe: real keys, clicks and history."""

import json
import os
import shutil
import subprocess

PROGRAM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
OPTIONS = [
    *("--headless", "--disable-gpu", "--no-first-run", "--remote-debugging-pipe"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
    *(["--no-sandbox"] if os.geteuid() == 0 else []),
]
KEYS = {"Tab": 9, "Enter": 13, "/": 191}


class Browser:
    def __init__(self, profile):
        # Chromium reads from descriptor 3, and writes to 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", PROGRAM, *OPTIONS]
        self.process = subprocess.Popen(
            [*command, f"--user-data-dir={profile}"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self.unread, self.sent, self.session, self.errors = b"", 0, {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", **target, flatten=True)
        self.call("Page.enable")
        self.call("Runtime.enable")

    def close(self):
        self.session = {}
        self.call("Browser.close")
        self.process.communicate(timeout=60)

    def receive(self):
        while b"\0" not in self.unread:
            more = self.process.stdout.read1()
            assert more, "Chromium has stopped"
            self.unread += more
        text, _, self.unread = self.unread.partition(b"\0")
        message = json.loads(text)
        if message.get("method") == "Runtime.exceptionThrown":
            self.errors.append(message["params"]["exceptionDetails"])
        return message

    def call(self, method, **parameters):
        self.sent += 1
        message = {"id": self.sent, "method": method, "params": parameters, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()
        while (reply := self.receive()).get("id") != self.sent:
            pass
        assert "error" not in reply, reply
        return reply["result"]

    def value(self, script):
        found = self.call(
            "Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in found and not self.errors, (found, self.errors)
        return found["result"].get("value")

    def open(self, address, width=1100):
        size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": width < 500}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        for url in ("about:blank", address):
            self.call("Page.navigate", url=url)
            while self.value("document.readyState") != "complete":
                pass

    def moving(self, action):
        """Do something that changes the address, and wait until the page has followed."""
        self.value("void (moved = new Promise((done) => addEventListener('hashchange', done)))")
        action()
        late = "new Promise((_, fail) => setTimeout(fail, 60000))"
        self.value(f"Promise.race([moved, {late}]).then(() => 0)")

    def go(self, anchor):
        self.moving(lambda: self.value(f"location.hash = {json.dumps(anchor)}"))
        return self.text

    def back(self):
        self.moving(lambda: self.value("history.back()"))

    def click(self, words):
        """Click the first link with these words, with the mouse."""
        x, y = self.value(f"""{{
            const found = [...document.links].find((a) => a.innerText === {json.dumps(words)});
            found.scrollIntoView({{block: "center", inline: "center"}});
            const box = found.getClientRects()[0];
            [box.x + box.width / 2, box.y + box.height / 2];
        }}""")
        mouse = {"x": x, "y": y, "button": "left", "clickCount": 1}
        kinds = "mousePressed", "mouseReleased"
        self.moving(lambda: [self.call("Input.dispatchMouseEvent", type=k, **mouse) for k in kinds])

    def press(self, key):
        event = {"key": key, "windowsVirtualKeyCode": KEYS[key]}
        text = {"Enter": "\r", "/": "/"}.get(key, "")
        self.call("Input.dispatchKeyEvent", type="keyDown", text=text, **event)
        self.call("Input.dispatchKeyEvent", type="keyUp", **event)

    def search(self, query):
        self.value("{ const box = document.querySelector('input'); box.focus(); box.select(); }")
        self.call("Input.insertText", text=query)
        return self.text

    @property
    def text(self):
        return self.value("document.querySelector('main').innerText")

    @property
    def anchor(self):
        return self.value("decodeURIComponent(location.hash.slice(1))")

    @property
    def links(self):
        return self.value("[...document.querySelectorAll('main a')].map((a) => a.hash.slice(1))")
