"""Results replace only what the same study wrote."""

import pytest

from windfarm_cfd.design.output.folder import DesignFolder
from windfarm_cfd.errors import InputError


def write(folder, files, inputs=()):
    output = DesignFolder(folder, "blade", inputs)
    output.check(files)
    with output.writing() as draft:
        for name, text in files.items():
            (draft / name).write_text(text)


def visible(folder):
    return {each.name: each.read_text() for each in folder.iterdir() if each.name[0] != "."}


def test_a_new_run_replaces_the_last_and_leaves_the_rest(tmp_path):
    write(tmp_path, {"blade.yaml": "1", "old.png": "1", "edited.txt": "1"})
    (tmp_path / "edited.txt").write_text("mine")
    (tmp_path / "notes").write_text("mine")
    write(tmp_path, {"blade.yaml": "2"})
    assert visible(tmp_path) == {"blade.yaml": "2", "edited.txt": "mine", "notes": "mine"}


@pytest.mark.parametrize("cause", ["not written", "was changed", "is an input", "is damaged"])
def test_nothing_of_the_users_is_overwritten(tmp_path, cause):
    file = tmp_path / "blade.yaml"
    if cause != "not written":
        write(tmp_path, {"blade.yaml": "mine" if cause == "is an input" else "1"})
    file.write_text("mine")
    if cause == "is damaged":
        (tmp_path / ".blade.written.json").write_text("[]")
    with pytest.raises(InputError, match=cause):
        write(tmp_path, {"blade.yaml": "2"}, [file] * (cause == "is an input"))
    assert visible(tmp_path) == {"blade.yaml": "mine"}


def test_results_are_kept_if_a_file_appears_during_the_run(tmp_path):
    with (
        pytest.raises(InputError, match="holds the results"),
        DesignFolder(tmp_path, "blade", []).writing() as draft,
    ):
        (draft / "blade.yaml").write_text("new")
        (tmp_path / "blade.yaml").write_text("mine")
    assert sorted(each.read_text() for each in tmp_path.rglob("blade.yaml")) == ["mine", "new"]
