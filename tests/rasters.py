"""Small rasters for tests."""

import rasterio
from rasterio.transform import Affine

LOCAL = Affine(10, 0, 1000, 0, -10, 2000)


def geotiff(folder, values, transform=LOCAL, crs=None, nodata=None, name="dem", **attributes):
    bands = values.reshape(-1, *values.shape[-2:])
    count, height, width = bands.shape
    path = folder / f"{name}.tif"
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, transform, values.dtype, nodata
    ) as file:
        file.write(bands)
        for attribute, value in attributes.items():
            setattr(file, attribute, value)
    return path
