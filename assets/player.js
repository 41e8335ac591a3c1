// Plays the film of one drop that pages/simulate/player.py sends. film.js draws its frames.
//
// A film plays once when it first comes into sight. Someone who prefers reduced motion gets the
// frame in which the beam is stalest instead. A new film goes on from where the last one was.
(() => {
  const limfb = (window.limfb ??= {});
  const LENGTH_MS = 14000;
  const prefersStill = matchMedia("(prefers-reduced-motion: reduce)");

  class BeamPlayer extends HTMLElement {
    static observedAttributes = ["film"];

    #film = null;
    #progress = 0;
    #isPlaying = false;
    #isInSight = false;
    #hasBeenHandled = false;
    #request = null;
    #drawn = "";
    #parts = null;
    #sizes = new ResizeObserver(() => this.#draw());
    #sight = new IntersectionObserver((entries) => {
      this.#isInSight = entries.at(-1).isIntersecting;
      this.#run();
    });

    connectedCallback() {
      addEventListener("beforeprint", this.#holdForPrinting);
      this.#sizes.observe(this);
      this.#sight.observe(this);
    }

    disconnectedCallback() {
      removeEventListener("beforeprint", this.#holdForPrinting);
      this.#sizes.disconnect();
      this.#sight.disconnect();
      cancelAnimationFrame(this.#request);
    }

    attributeChangedCallback(_name, _old, script) {
      this.#parts ??= this.#build();
      this.#film = limfb.film.read(script);
      const last = this.#film.times.length - 1;
      if (!this.#hasBeenHandled && prefersStill.matches) this.#progress = this.#film.stalest / (last || 1);
      else if (!this.#hasBeenHandled && !this.#isPlaying) [this.#progress, this.#isPlaying] = [0, true];
      this.#parts.scrubber.max = last;
      this.#parts.caption.textContent = this.#film.words.picture;
      this.#drawn = "";
      this.#run();
    }

    /** Paper gets the frame that says most, unless the user has chosen one. */
    #holdForPrinting = () => {
      if (this.#hasBeenHandled) return;
      [this.#progress, this.#isPlaying] = [this.#film.stalest / (this.#film.times.length - 1 || 1), false];
      this.#run();
    };

    #build() {
      const { make } = limfb;
      const parts = {
        story: make("p", { className: "story" }),
        beams: make("div", { className: "beams" }),
        caption: make("p", { className: "assumed" }),
        strip: make("div", { className: "strip" }),
        button: make("button", { type: "button", className: "primary", onclick: () => this.#toggle() }),
        scrubber: make("input", { type: "range", min: 0, step: 1, ariaLabel: "Time in the drop" }),
      };
      parts.scrubber.oninput = () => {
        [this.#isPlaying, this.#hasBeenHandled] = [false, true];
        this.#progress = parts.scrubber.value / parts.scrubber.max;
        this.#run();
      };
      const transport = make("div", { className: "transport" }, parts.button, parts.scrubber);
      this.append(parts.story, make("div", {}, parts.beams, parts.caption), make("div", {}, parts.strip, transport));
      return parts;
    }

    #toggle() {
      [this.#isPlaying, this.#hasBeenHandled] = [!this.#isPlaying, true];
      if (this.#isPlaying && this.#progress >= 1) this.#progress = 0;
      this.#run();
    }

    /** Draws the present frame, and goes on for as long as the film plays and is in sight. */
    #run(since = performance.now()) {
      cancelAnimationFrame(this.#request);
      this.#parts.button.textContent = this.#isPlaying ? "Pause" : "Play";
      this.#draw();
      if (!(this.#isPlaying && this.#isInSight)) return;
      this.#request = requestAnimationFrame(() => {
        const now = performance.now();
        // A hidden tab gets no frames, and should not skip what it has missed.
        this.#progress = Math.min(this.#progress + Math.min(now - since, 250) / LENGTH_MS, 1);
        this.#isPlaying = this.#progress < 1;
        this.#run(now);
      });
    }

    #draw() {
      const [film, { story, beams, strip, scrubber }] = [this.#film, this.#parts];
      const frame = Math.round(this.#progress * (film.times.length - 1));
      const size = `${beams.clientWidth} ${strip.clientWidth}`;
      if (!beams.clientWidth || this.#drawn === `${size} ${frame}`) return;
      if (!this.#drawn.startsWith(`${size} `)) strip.replaceChildren(limfb.film.strip(film, strip.clientWidth));
      this.#drawn = `${size} ${frame}`;
      limfb.film.movePlayhead(strip.firstChild, film, frame);
      beams.replaceChildren(limfb.film.beams(film, frame, beams.clientWidth));
      story.textContent = limfb.film.story(film, frame);
      scrubber.value = frame;
      scrubber.setAttribute("aria-valuetext", story.textContent);
    }
  }

  customElements.define("beam-player", BeamPlayer);
})();
