// What access.py asks of a page. Each function returns its faults in words.
(() => {
  const main = document.querySelector("[data-testid=stMain]") ?? document.body;
  const OURS = main === document.body ? "*" : ".so-part, .so-head";
  const name = (node) => `<${node.localName}> “${(node.ariaLabel || node.textContent || node.className).slice(0, 50)}”`;
  const shown = (node) => node.checkVisibility({ visibilityProperty: true }) && node.getClientRects().length > 0;
  const reached = new Set();

  window.access = {
    // Streamlit's own markup is not ours to mend, but its colours come from our theme, except those of code.
    async axe() {
      const { violations } = await window.axe.run({ resultTypes: ["violations"], elementRef: true });
      return violations.flatMap(({ id, nodes }) =>
        nodes
          .filter(({ element }) => element.closest(OURS) || (["color-contrast", "heading-order"].includes(id) && !element.closest("code")))
          .filter(({ element }) => !element.closest("label[disabled]")) // WCAG lets the label of a disabled control fade
          .map(({ html, any }) => `${id}: ${html.slice(0, 120)} ${any[0]?.message ?? ""}`),
      );
    },

    // After a press of Tab. Null once the focus has gone round.
    async focus() {
      const node = document.activeElement;
      if (node === document.body) return null;
      reached.add(node);
      if (!node.closest(OURS)) return [];
      for (const animation of document.getAnimations()) if (animation instanceof CSSTransition) animation.finish();
      const { outlineStyle, outlineWidth } = getComputedStyle(node);
      if (!node.checkVisibility({ opacityProperty: true })) return [`${name(node)} is invisible while it has the focus`];
      return outlineStyle === "none" || outlineWidth === "0px" ? [`${name(node)} does not show that it has the focus`] : [];
    },

    missed() {
      const controls = main.querySelectorAll("a[href], button, input, select, textarea, summary, .so-map canvas");
      // The arrow keys move within a group, a field's small buttons repeat its keys, and a lesson locks controls.
      const helper = (node) => node.closest("[role=radiogroup], [role=toolbar], [inert]") || (node.tabIndex < 0 && !node.closest(OURS));
      return [...controls].filter((node) => shown(node) && !node.disabled && !reached.has(node) && !helper(node)).map((node) => `Tab never reaches ${name(node)}`);
    },

    layout() {
      const over = (node) => node.scrollWidth > node.clientWidth + 1;
      const all = (selector) => [...main.querySelectorAll(selector)].filter(shown);
      return [
        ...(over(main) || over(document.documentElement) ? ["the page scrolls sideways"] : []),
        ...all(".so-title, .so-slider-head span, .so-reading, [data-testid=stPopoverButton] p, [data-testid=stButtonGroup] > div").filter(over).map((node) => `${name(node)} is cut short`),
        ...all(".g-xtitle text").filter((node) => node.getBoundingClientRect().right > node.closest(".so-canvas").querySelector("svg").getBoundingClientRect().right + 1).map((node) => `${name(node)} is cut short`),
        ...all(".so-picture:not(.so-small, .so-bare) > .so-canvas").filter((node) => Math.min(node.clientWidth, node.clientHeight) < 80).map((node) => `${name(node.parentElement)} is tiny`),
      ];
    },
  };
})();
