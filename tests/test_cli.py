import csv

import numpy as np
import pytest
from oracles import close
from PIL import Image

from monosplit.cli import _figures, _pictures, _reproduce, main

RAMP = np.linspace(0, 1, 60).reshape(6, 10)
GREY = Image.fromarray((255 * RAMP).round().astype(np.uint8))
DEEP = Image.fromarray((65535 * RAMP).round().astype(np.uint16))


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name):
    return _pictures.read(name, None, _pictures.Budget(1, 1))


def test_demo(capsys):
    assert main(["demo", "--size", "32", "--iterations", "20"]) == 0
    out, err = capsys.readouterr()
    before, after = (float(line.split()[-2]) for line in out.splitlines() if line.startswith("SNR"))
    assert "10/11-averaged" in out and "20/20" in err and after > before + 5
    assert Image.open("demo.png").width > 1000


def test_demo_without_matplotlib(monkeypatch, capsys):
    monkeypatch.setattr(_figures, "_has_matplotlib", lambda: False)
    assert main(["demo", "--size", "16", "--iterations", "3"]) == 0
    assert (
        np.shape(Image.open("demo.png")) == (16, 64) and "'plot' extra" in capsys.readouterr().out
    )


def test_reproduce_writes_each_experiment_as_it_ends(monkeypatch, tmp_path):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(_reproduce, "_compare_regularisers", interrupt)
    assert (
        main(["reproduce", "composite-tv", "deblurring", "--size", "12", "--iterations", "4"])
        == 130
    )
    with open("results/composite-tv.csv") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 20 and min(float(row["gap"]) for row in rows) == 0
    assert len(list((tmp_path / "results").glob("composite-tv*.png"))) == 2


@pytest.mark.parametrize(
    ("picture", "name", "tol", "note"),
    [
        (GREY, "a.png", 2e-3, ""),
        (GREY, "a.jpg", 3e-2, ""),
        (GREY.convert("RGB"), "a.tif", 2e-3, "converted to grey"),
        (GREY.convert("CMYK"), "a.jpg", 3e-2, "converted to grey"),
        (GREY.convert("RGB").quantize(), "a.png", 2e-3, "converted to grey"),
        (GREY.convert("RGBA"), "a.png", 2e-3, "converted to grey"),
        (GREY.convert("LA"), "a.png", 2e-3, ""),
        (DEEP, "a.png", 1e-5, ""),
        (DEEP, "a.tif", 1e-5, ""),
        (Image.fromarray(np.float32(RAMP * 300)), "a.tif", 1e-6, "rescaled"),
    ],
    ids=lambda value: getattr(value, "mode", None),
)
def test_pictures_as_people_have_them(picture, name, tol, note, capsys):
    picture.save(name)
    close(read(name), RAMP, tol)
    said = capsys.readouterr().out
    assert note in said and bool(said) == bool(note)


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.jpg"])
def test_exif_turns_the_picture(name):
    exif = Image.Exif()
    exif[0x0112] = 6
    GREY.save(name, exif=exif)
    close(read(name), np.rot90(RAMP, -1), 3e-2)


def test_transparent_parts_are_white():
    Image.new("RGBA", (2, 2), (0, 0, 0, 0)).save("a.png")
    close(read("a.png"), 1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["demo", "--image", "missing.png"], "No such file"),
        (["demo", "--image", "notes.png"], "not an image"),
        (["reproduce", "--image", "cut.png"], "truncated"),
        (["reproduce", "--image", "huge.png"], "limit of 8 GiB: pass --size"),
        (["demo", "--memory", "0.01"], "limit"),
        (["demo", "--image", "huge.png", "--output", "huge.png"], "overwrite"),
        (["demo", "--output", "notes.png/a.png"], "cannot make"),
        (["demo", "--iterations", "0"], "--iterations"),
        (["reproduce", "denoising"], "denoising"),
    ],
)
def test_trouble_is_one_line_before_any_work(arguments, words, capsys, tmp_path):
    (tmp_path / "notes.png").write_text("no picture")
    Image.new("1", (3000, 2000)).save("huge.png")
    Image.effect_noise((64, 64), 50).save("cut.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "cut.png").read_bytes()[:500])
    assert main(arguments) == 1
    out, err = capsys.readouterr()
    assert words in err and err.count("\n") == 1 and not out
    assert len(list(tmp_path.iterdir())) == 3
