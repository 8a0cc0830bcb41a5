"""Drawn pictures, as Pillow saves them."""

import io

from PIL import Image

from . import Files


def picture(width: int, height: int, zoom: float = 1.0) -> Image.Image:
    """A fractal over two gradients, so that it has both edges and smooth areas."""
    fractal = Image.effect_mandelbrot((width, height), (-2 / zoom, -1 / zoom, 1 / zoom, 1 / zoom), 60)
    gradients = (it("L").resize(fractal.size) for it in (Image.linear_gradient, Image.radial_gradient))
    return Image.merge("RGB", [fractal, *gradients])


def saved(image: Image.Image, kind: str, **options: object) -> bytes:
    out = io.BytesIO()
    image.save(out, kind, **options)
    return out.getvalue()


def jpeg() -> Files:
    exif = Image.Exif()
    exif.update({0x010F: "Camera", 0x0112: 1, 0x0132: "2020:03:14 09:26:52"})
    return {
        "photo.jpg": saved(picture(192, 128), "JPEG", quality=90, exif=exif),
        "progressive.jpg": saved(picture(96, 64), "JPEG", progressive=True),
        "grey.jpg": saved(picture(120, 90).convert("L"), "JPEG", quality=85, optimize=True),
    }


def gif() -> Files:
    first, *others = (picture(64, 48, zoom).quantize(32) for zoom in (1, 1.2, 1.4))
    return {
        "still.gif": saved(picture(160, 120).quantize(256), "GIF"),
        "icon.gif": saved(
            picture(64, 64).quantize(64), "GIF", interlace=False, transparency=0, comment="Icon"
        ),
        "moving.gif": saved(first, "GIF", save_all=True, append_images=others, duration=80, loop=0),
    }
