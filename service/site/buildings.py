"""The site file of a tower, or of a church with one nave, from a few dimensions in metres."""

from ingest.errors import InputError

# The priors of a tower. docs/members.md says where they come from.
TOWER_YOUNG_MPA, TOWER_SPREAD = 3000, 0.75
SOIL_N_MM3, SOIL_SPREAD = 1.5, 1.5
NEIGHBOURS_N_MM3, NEIGHBOURS_SPREAD = 0.02, 2.0
_MASONRY = "unit_weight_kn_m3 = 18, compressive_strength_mpa = 3.2"


def tower_tables(height: float, width: float, depth: float, wall: float, held_to: float = 0.0) -> str:
    narrowest = min(width, depth)
    if not (2 <= height <= 200 and all(height / 40 <= side <= 2 * height for side in (width, depth))):
        raise InputError("--tower: its height lies from 2 to 200 m, and its sides from 1/40 of that to twice it")
    if not (0.1 <= wall <= narrowest / 2 and 0 <= held_to <= height - 1):
        raise InputError(
            "--tower: its wall lies from 0.1 m to half its narrower side, and --held-to 1 m or more below its top"
        )
    plan = f"x = [{-width / 2:g}, {width / 2:g}]\ny = [{-depth / 2:g}, {depth / 2:g}]"
    size = round(max(narrowest / 2, height / 16, max(width, depth) / 4), 1)
    soil, side = f"[{SOIL_N_MM3 / 2:g}, {SOIL_N_MM3 / 2:g}, {SOIL_N_MM3:g}]", NEIGHBOURS_N_MM3
    neighbours = f"""
[[model.springs]]   # how stiffly the adjoining buildings hold it; calibration finds that
name = "neighbours"
stiffness_n_mm3 = [{side:g}, {side:g}, {side / 2:g}]
spread = {NEIGHBOURS_SPREAD:g}
{plan}
z = [0, {held_to:g}]
"""
    section = f"width_m = {width:g}, depth_m = {depth:g}, wall_m = {wall:g}"
    corners = [(-width / 2, -depth / 2), (width / 2, depth / 2)]
    accelerometers = "".join(
        f'''
[[sensors]]
id = "a{number}{axis}"
kind = "accelerometer"
unit = "m/s2"
sample_rate_hz = 100
position = [{x:g}, {y:g}, {height:g}]
direction = "{axis}"
'''
        for number, (x, y) in enumerate(corners, 1)
        for axis in "xy"
    )
    tilts = "".join(
        f'''
[[sensors]]
id = "tilt-{axis}"
kind = "tilt"
unit = "mrad"
position = [0, {-depth / 2:g}, {round(0.8 * height, 1):g}]
direction = "{axis}"   # it reads more as the top moves this way
'''
        for axis in "xy"
    )
    return f"""assumptions = ["Everything but the main dimensions is assumed."]

[model]
element_size_m = {size:g}
zones = [{{ name = "masonry", young_mpa = {TOWER_YOUNG_MPA}, spread = {TOWER_SPREAD:g}, {_MASONRY} }}]
shafts = [{{ name = "tower", zone = "masonry", z = [0, {height:g}], {section} }}]
# masses = [{{ position = [0, 0, {round(0.9 * height, 1):g}], mass_kg = 3000 }}]   # the bells

[[model.springs]]
name = "soil"
stiffness_n_mm3 = {soil}
spread = {SOIL_SPREAD:g}
{plan}
z = [0, 0]
{neighbours * bool(held_to)}
[[towers]]
name = "tower"
shaft = "tower"   # which gives it its dimensions and its masonry
foundation_springs = "soil"
held_to_m = {held_to:g}
lean_deg = [0, 0]   # towards x and y, as plumbed
bells_kg = 0        # of those that swing

# The sensors are examples: keep those that the tower has.
[[sensors]]
id = "air"
kind = "temperature"
unit = "degC"
{tilts}{accelerometers}"""


def church_tables(length: float, span: float, height: float, wall: float) -> str:
    """The nave runs along x from the inside of the façade, under a semicircular vault, and ends in an apse."""
    if not (3 <= span <= 30 and span <= length <= 150 and 2 <= height <= 40 and span / 20 <= wall <= span / 2):
        raise InputError(
            "--church: its span lies from 3 to 30 m, its length from that to 150 m, its height from 2 to 40 m, "
            "and its wall from 1/20 to half of its span"
        )
    half, ring = span / 2, min(round(span / 20, 2), wall)
    outer, eaves, apse = half + wall, round(height + 0.7 * half, 2), round(0.6 * span, 1)
    ridge, door, arch = round(height + half + ring + 0.2 * half, 2), round(span / 8, 1), round(0.75 * height, 1)
    across, inside = f"y = [{-outer:g}, {outer:g}]", f"x = [0, {length:g}], y = [{-half:g}, {half:g}]"
    niche = f"span_m = {apse:g}, wall_m = {min(wall, apse / 5):g}, vault_thickness_m = {ring:g}"
    barrel = f"z = [{height:g}, {height + half:g}], thickness_m = {ring:g}"
    ends = f"x = [{-wall:g}, 0]", f"x = [{length:g}, {length + wall:g}]"
    gables = ", ".join(
        f'{{ zone = "walls", axis = "x", {x}, {across}, z = [{eaves:g}, {ridge + 0.3 * half:g}] }}' for x in ends
    )
    return f"""[model]   # everything but the main dimensions is assumed
element_size_m = {round(max(span / 4, length / 14), 1):g}
zones = [{{ name = "walls", young_mpa = 1500, {_MASONRY} }}, {{ name = "vault", young_mpa = 1500, {_MASONRY} }}]
blocks = [{{ zone = "walls", x = [{-wall:g}, {length + wall:g}], {across}, z = [0, {eaves:g}] }}]
gables = [{gables}]
apses = [{{ zone = "walls", centre = [{length + wall:g}, 0], towards = "+x", z = [0, {arch:g}], {niche} }}]
vaults = [{{ name = "nave", zone = "vault", axis = "x", {inside}, {barrel} }}]
openings = [{{ {inside}, z = [0, {height:g}] }},
            {{ {ends[0]}, y = [{-door:g}, {door:g}], z = [0, {max(round(0.55 * height, 1), door):g}], arch = "x" }},
            {{ {ends[1]}, y = [{-apse / 2:g}, {apse / 2:g}], z = [0, {arch + apse / 2:g}], arch = "x" }}]
fixed = [{{ x = [{-wall:g}, {length + wall + apse:g}], {across}, z = [0, 0] }}]
[[sections]]
name = "nave"
vault = "nave"
[[walls]]
name = "facade"
zone = "walls"
faces = "-x"
height_m = {eaves:g}
gable_m = {ridge + 0.3 * half - eaves:.3g}
thickness_m = {wall:g}
length_m = {2 * outer:g}
[[sensors]]
id = "facade-tilt"
kind = "tilt"
unit = "mrad"
"""
