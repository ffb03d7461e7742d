package viewertest

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"time"
)

// Open loads a file, and waits until it is drawn.
func (b *Browser) Open(path string) {
	b.t.Helper()
	path, err := filepath.Abs(path)
	b.check(err)
	b.Eval(`window.isEarlierPage = true`, nil)
	b.call("Page.navigate", fields{"url": (&url.URL{Scheme: "file", Path: path}).String()}, nil)
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		// While one page replaces another, a command may fail.
		reply := b.await(b.send("Runtime.evaluate", fields{"expression": `!window.isEarlierPage && document.readyState === "complete"`}))
		var loaded struct{ Result struct{ Value bool } }
		if json.Unmarshal(reply.Result, &loaded) == nil && loaded.Result.Value {
			b.Settle()
			return
		}
	}
	b.t.Fatalf("%s does not load", path)
}

// Eval runs JavaScript in the page, awaits it, and puts its value into result unless that is nil.
func (b *Browser) Eval(script string, result any) {
	b.t.Helper()
	var reply struct {
		Result           struct{ Value json.RawMessage }
		ExceptionDetails json.RawMessage
	}
	b.call("Runtime.evaluate", fields{"expression": script, "returnByValue": true, "awaitPromise": true}, &reply)
	if reply.ExceptionDetails != nil {
		b.t.Fatalf("%s: %s\nthe page's complaints: %q", script, reply.ExceptionDetails, b.Complaints)
	}
	if result != nil {
		b.check(json.Unmarshal(reply.Result.Value, result))
	}
}

// Settle waits until nothing on the page is busy or animated.
func (b *Browser) Settle() {
	b.t.Helper()
	b.Eval(`(async () => {
		do {
			await new Promise(requestAnimationFrame);
			await new Promise(requestAnimationFrame);
		} while (document.querySelector("[aria-busy=true]") || document.getAnimations().length > 0);
	})()`, nil)
}

// Texts returns the text of each element that a CSS selector matches and that is not hidden.
func (b *Browser) Texts(selector string) (texts []string) {
	b.t.Helper()
	b.Eval(fmt.Sprintf(`[...document.querySelectorAll(%q)].filter((e) => e.checkVisibility()).map((e) => e.textContent)`, selector), &texts)
	return texts
}

// Point is a place in the window.
type Point struct{ X, Y float64 }

// Click clicks on the first element that a CSS selector matches.
func (b *Browser) Click(selector string) {
	b.t.Helper()
	var middle Point
	b.Eval(fmt.Sprintf(`{
		const element = document.querySelector(%q);
		element.scrollIntoView({block: "nearest"});
		const box = element.getBoundingClientRect();
		({x: box.x + box.width / 2, y: box.y + box.height / 2});
	}`, selector), &middle)
	b.Drag(middle, middle)
}

// Drag presses the mouse's button at one place and lets go at another. At the same place, that is a click.
func (b *Browser) Drag(from, to Point) {
	b.t.Helper()
	b.mouse("mouseMoved", from, fields{})
	b.mouse("mousePressed", from, fields{"button": "left", "clickCount": 1})
	if to != from {
		b.mouse("mouseMoved", to, fields{"button": "left"})
	}
	b.mouse("mouseReleased", to, fields{"button": "left", "clickCount": 1})
	b.Settle()
}

// Scroll turns the mouse's wheel.
func (b *Browser) Scroll(at Point, down float64) {
	b.t.Helper()
	b.Eval(`void (window.wheelHasTurned = new Promise((resolve) => addEventListener("wheel", () => resolve(), {once: true})))`, nil)
	b.mouse("mouseWheel", at, fields{"deltaX": 0, "deltaY": down})
	b.Eval(`wheelHasTurned`, nil)
	b.Settle()
}

func (b *Browser) mouse(event string, at Point, params fields) {
	b.t.Helper()
	params["type"], params["x"], params["y"] = event, at.X, at.Y
	b.call("Input.dispatchMouseEvent", params, nil)
}

// Type replaces the text of the input that a CSS selector matches.
func (b *Browser) Type(selector, text string) {
	b.t.Helper()
	b.Click(selector)
	b.Eval(`document.activeElement.select()`, nil)
	b.call("Input.insertText", fields{"text": text}, nil)
	b.Settle()
}

// Press presses a key, named as in a KeyboardEvent.
func (b *Browser) Press(key string) {
	b.t.Helper()
	b.call("Input.dispatchKeyEvent", fields{"type": "keyDown", "key": key}, nil)
	b.call("Input.dispatchKeyEvent", fields{"type": "keyUp", "key": key}, nil)
	b.Settle()
}

// Resize sets the size of the window, and how many pixels of a screenshot stand for one of the page.
func (b *Browser) Resize(width, height int, density float64) {
	b.t.Helper()
	b.call("Emulation.setDeviceMetricsOverride", fields{"width": width, "height": height, "deviceScaleFactor": density, "mobile": false}, nil)
}

// PreferDark makes the browser ask pages for dark colours.
func (b *Browser) PreferDark() {
	b.t.Helper()
	b.call("Emulation.setEmulatedMedia", fields{"features": []fields{{"name": "prefers-color-scheme", "value": "dark"}}}, nil)
	b.Settle()
}

// Screenshot writes what the window shows as a PNG file.
func (b *Browser) Screenshot(path string) {
	b.t.Helper()
	var shot struct{ Data []byte }
	b.call("Page.captureScreenshot", nil, &shot)
	b.check(os.WriteFile(path, shot.Data, 0o644))
}
