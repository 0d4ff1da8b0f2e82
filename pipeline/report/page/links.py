"""Links from the names in findings, charts and tables to the views of sites, types, parts and assets.

Sections write plain text. The page's translator marks the names that pass through it: those in a table's columns of
names, in `tr.names`, in `tr.name`, and in placeholders such as `{site}`. The templates then turn each mark into a link.
Sentences are never searched for names, since an asset may be called "12".
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from markupsafe import Markup, escape

from pipeline.report.results import Record, Results
from pipeline.report.translations import Translator

# A view's kind, then the names that identify it.
Target = tuple[str | None, ...]

# Unicode sets these three noncharacters aside for a program's own use.
_MARK = re.compile("\ufdd0([^\ufdd0-\ufdd2]*)\ufdd1([^\ufdd0-\ufdd2]*)\ufdd2")
_MARK_ENDS = re.compile("\ufdd0[#/%.\\w-]*|[\ufdd1\ufdd2]")
_SEPARATORS = re.compile("(, | / )")
# The most pieces that separators cut one name into: a type, a subsystem and a component, with a comma or two.
_MOST_PIECES = 5
_GROUP = ("asset_type", "subsystem", "component")
_GROUP_KINDS = ("type", "subsystem", "component")
# The kinds of view that a name of each column may have. A name of any other column may have any.
_KINDS = {
    "asset": ("asset",),
    "site": ("site",),
    "asset_type": ("type",),
    **dict.fromkeys(("group_label", "subsystem", "component", "system"), _GROUP_KINDS),
    **dict.fromkeys(("whole", "region", "division", "cause", "file", "export"), ()),
}
# Names with no view of their own, by table.
_OTHER_NAMES = {
    "core.assets": ("division", "region"),
    "mart.causes": ("cause",),
    "mart.year_on_year": ("category", "responsible"),
}


def marked(text: str, column_or_address: str) -> str:
    return text if "\ufdd0" in text else f"\ufdd0{column_or_address}\ufdd1{text}\ufdd2"


def unmarked(text: str) -> str:
    return _MARK_ENDS.sub("", text)


class MarkingTranslator(Translator):
    @classmethod
    def of(cls, results: Results) -> "MarkingTranslator":
        """English messages are rendered anew too, for the names in them."""
        messages = dict(results.table("meta.messages").select("message", "encoded").rows())
        return replace(cls(**vars(results.tr)), messages=messages)

    def name(self, name: str, column: str = "") -> str:
        return marked(name, column if column.isidentifier() else "")


def address(target: Target) -> str:
    """Made of names alone, so that it opens the same view in a later report. Letters stay readable."""
    return "#" + "/".join(re.sub(r"[^\w.-]", _escaped, name or "") for name in target)


def _escaped(character: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in character[0].encode())


def group_target(group: Record) -> Target:
    kind = "type" if group["level"] == "asset" else group["level"]
    return (kind, *(group[name] for name in _GROUP[: 1 + _GROUP_KINDS.index(kind)]))


def alert_id(alert_key: str) -> str:
    return hashlib.sha256(alert_key.encode()).hexdigest()[:12]


class Links:
    """Writes text as HTML with links. Without `results` it knows no views, and links nothing."""

    def __init__(self, results: Results | None = None) -> None:
        self.followed: set[Target] = set()
        self._has_views = results is not None
        self._targets: dict[str, list[Target]] = defaultdict(list)
        self._blocks: dict[str, dict[str, Target | None]] = defaultdict(dict)
        self._short_names: dict[str, list[Target]] = defaultdict(list)
        self._assets: set[str] = set()
        self._other_names: set[str] = set()
        self._system: str | None = None
        if results:
            self._read_names(results)

    def text(self, text: str) -> Markup:
        """A sentence or a cell, with its marked names linked."""
        if "\ufdd0" not in text:
            return escape(text)
        pieces = _MARK.split(text)
        links = [*map(self._linked, pieces[2::3], pieces[1::3]), Markup()]
        return Markup().join(escape(plain) + link for plain, link in zip(pieces[::3], links, strict=True))

    def name(self, text: str, full_name: str | None = None) -> Markup:
        """A title or a label, which may be a name as a whole. `full_name` is the name that the label abbreviates."""
        if full_name and (found := self._address(unmarked(full_name), "")):
            return _link(text, found)
        return self.text(marked(text, ""))

    def href(self, target: Target | None) -> str | None:
        """The address of a view that the caller knows, if the page has views."""
        if target is None or not self._has_views:
            return None
        self.followed.add(target)
        return address(target)

    def within(self, title: str | None, caller: Callable[[], str]) -> str:
        """For Jinja's `call`. Under a system's name, its blocks' names lead to their groups."""
        outer, name = self._system, unmarked(title or "")
        self._system = name if name in self._blocks else outer
        try:
            return caller()
        finally:
            self._system = outer

    def _read_names(self, results: Results) -> None:
        groups: dict[int, Target] = {}
        for group in results.table("core.groups").select("group_id", "group_label", "level", *_GROUP).to_dicts():
            groups[group["group_id"]] = group_target(group)
            self._targets[group["group_label"]].append(groups[group["group_id"]])
            if group["subsystem"] and group["component"]:  # the project file may name it without its subsystem
                self._short_names[f"{group['asset_type']} / {group['component']}"].append(groups[group["group_id"]])
        for site in results.query("details/sites")["site"]:
            self._targets[site].append(("site", site))
        self._assets = set(results.table("core.assets")["asset"].to_list())
        for system, block, group_id in results.table("mart.system_blocks").select("system", "block", "group_id").rows():
            self._blocks[system][block] = groups.get(group_id)
        for table, columns in _OTHER_NAMES.items():
            self._other_names.update(*(results.table(table)[column].unique() for column in columns))

    def _linked(self, text: str, column: str) -> Markup:
        if column.startswith("#"):
            return _link(text, column) if self._has_views else escape(text)
        if found := self._address(text, column):
            return _link(text, found)
        return (None if column in _KINDS else self._compound(text, column)) or escape(text)

    def _compound(self, text: str, column: str) -> Markup | None:
        """Several names in a row, as in "North / pump / seal". None unless the text is nothing but names."""
        pieces, links = _SEPARATORS.split(text), []
        while pieces:
            for end in range(min(len(pieces), 2 * _MOST_PIECES - 1), 0, -2):
                if found := self._address(name := "".join(pieces[:end]), column):
                    links += [_link(name, found), *pieces[end : end + 1]]
                    pieces = pieces[end + 1 :]
                    break
            else:
                return None
        return Markup().join(links)

    def _address(self, name: str, column: str) -> str | None:
        """A name that may mean several things leads to the search for it, never to a guess."""
        targets, is_unsure = self._targets.get(name) or self._short_names.get(name, []), False
        if name in self._assets:
            targets = [*targets, ("asset", name)]
        if column in _KINDS:
            targets = [target for target in targets if target[0] in _KINDS[column]]
        elif self._system and name in self._blocks[self._system]:
            targets = list(filter(None, [self._blocks[self._system][name]]))
        elif column == "block":
            targets = list({target for blocks in self._blocks.values() if (target := blocks.get(name))})
        else:
            is_unsure = name in self._other_names
        if not targets:
            return None
        self.followed.update(targets)
        return address(("search", name) if is_unsure or len(targets) > 1 else targets[0])


def _link(text: str, to: str) -> Markup:
    return Markup(f'<a href="{escape(to)}">{escape(text)}</a>')
