"""Choosing files without blocking the window, and remembering the recent ones."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QSettings, Qt, Signal
from PySide6.QtWidgets import QComboBox, QFileDialog, QWidget

from ..config.files import bundled
from .widgets import ask

RUN_FILES = "Runs (*.h5 *.hdf5);;All files (*)"
TOML_FILES = "TOML files (*.toml);;All files (*)"
_REMEMBERED = 8


def choose(
    parent: QWidget, title: str, kinds: str, then: Callable[[Path], object], save_as: Path | None = None
) -> QFileDialog:
    """Qt's own dialog, since a native one is modal and would hide the emergency stop."""
    dialog = QFileDialog(parent, title, "", kinds)
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setFileMode(QFileDialog.FileMode.AnyFile if save_as else QFileDialog.FileMode.ExistingFile)
    if save_as:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(save_as.suffix)
        dialog.selectFile(str(save_as))
        dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)

    def chosen(name: str) -> None:
        if save_as and Path(name).exists():
            ask(parent, title, f"{name} exists already.", "Replace it", lambda: then(Path(name)))
        else:
            then(Path(name))

    dialog.fileSelected.connect(chosen)
    dialog.show()
    return dialog


def recent(settings: QSettings, kind: str) -> list[str]:
    stored = settings.value(f"recent/{kind}", "")
    return [name for name in str(stored).split("\n") if name]


def remember(settings: QSettings, kind: str, reference: str) -> None:
    others = [name for name in recent(settings, kind) if name != reference]
    settings.setValue(f"recent/{kind}", "\n".join([reference, *others][:_REMEMBERED]))


class FilePicker(QComboBox):
    """Recent files, then the bundled ones, then 'Other file…'."""

    picked = Signal()

    def __init__(self, settings: QSettings, kind: str, default: str) -> None:
        super().__init__()
        self._settings = settings
        self._kind = kind
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.reference = next(iter(self._references()), default) if recent(settings, kind) else default
        self._fill()
        self.activated.connect(self._on_activated)

    def pick(self, reference: str | Path) -> None:
        is_bundled = str(reference) in bundled(self._kind) and not Path(reference).is_file()
        self.reference = str(reference if is_bundled else Path(reference).resolve())
        remember(self._settings, self._kind, self.reference)
        self._fill()
        self.picked.emit()

    def _references(self) -> list[str]:
        names = bundled(self._kind)
        known = [name for name in recent(self._settings, self._kind) if name in names or Path(name).is_file()]
        return list(dict.fromkeys([*known, *names]))

    def _fill(self) -> None:
        self.clear()
        for reference in dict.fromkeys([self.reference, *self._references()]):
            path = Path(reference)
            self.addItem(f"{path.name}   ({path.parent})" if path.is_absolute() else reference, reference)
        self.addItem("Other file…", None)

    def _on_activated(self, index: int) -> None:
        if reference := self.itemData(index):
            self.pick(reference)
        else:
            self.setCurrentIndex(0)
            choose(self, f"Open a {self._kind}", TOML_FILES, self.pick)
