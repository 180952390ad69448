// The top of a bucket's pages, and the trail of folders.

import { h, literal } from "../lib/dom.js";
import { isPublic } from "../lib/public-access.js";
import { href } from "../lib/routes.js";
import { getVersioning } from "../lib/s3.js";
import { badge } from "./controls.js";
import { icon } from "./icons.js";

const TABS = { browse: "Objects", uploads: "Unfinished uploads", settings: "Settings" };

/** `header.versioning` is the promise of the bucket's status; undefined if it cannot be read. */
export function bucketHeader({ bucket, page }) {
  const badges = h("div", { class: "badges" });
  const tabs = Object.entries(TABS).map(([name, label]) =>
    h("a", { href: href(name, { bucket }), "aria-current": name === page && "page" }, label),
  );
  const header = h(
    "header",
    { class: "bucket-header" },
    h("div", { class: "title" }, h("h1", null, literal(bucket)), badges),
    h("nav", { class: "tabs", "aria-label": "Bucket" }, tabs),
  );
  header.update = () => {
    // A key that may not read these settings gets no badges.
    header.versioning = getVersioning(bucket).catch(() => {});
    Promise.all([isPublic(bucket).catch(() => null), header.versioning]).then(([open, status]) => {
      const shown = [
        open && badge("Public", "warn", "globe"),
        open === false && badge("Private", "", "lock"),
        status === "Enabled" && badge("Versioned", "info", "history"),
      ];
      badges.replaceChildren(...shown.filter(Boolean));
    });
  };
  header.update();
  return header;
}

export function breadcrumbs(bucket, prefix) {
  const crumbs = [h("a", { href: href("browse", { bucket }) }, icon("bucket"), literal(bucket))];
  let path = "";
  for (const name of prefix.split("/").slice(0, -1)) {
    path += `${name}/`;
    const label = name ? literal(name) : h("em", null, "(no name)");
    crumbs.push(h("span", { "aria-hidden": "true" }, "/"));
    crumbs.push(h("a", { href: href("browse", { bucket, prefix: path }) }, label));
  }
  return h("nav", { class: "breadcrumbs", "aria-label": "Folders" }, crumbs);
}
