import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import spectra
from spatial_ui.charts import filtering as charts
from spatial_ui.inputs import weights_picker

study = ui.study("georgia")
first, second, third = ui.control_row([3, 4, 3])
with first:
    view = ui.choice("view", "Show", {"pattern": "One pattern", "rebuild": "Rebuild y"}, buttons=True)
with third:
    w = weights_picker.own_or_spanning(study.data, study.w)
    few = spectra.first_few(w, ui.state.get("pattern" if view == "pattern" else "m", 0, int) > spectra.FEW)
basis = ui.run(sc.filtering.moran_eigenvectors, w, few, progress=ui.progress("Finding the patterns."))
count = few or len(basis.moran)

if view == "pattern":
    with second:
        number = ui.slider("pattern", "Pattern", 1, count, 1, play=True)
    left, right = ui.picture_row()
    with left:
        values, breaks = (
            ui.run(sc.filtering.pattern, basis, number),
            (-1.6, -0.9, -0.45, -0.1, 0.1, 0.45, 0.9, 1.6),
        )
        title = f"Pattern {number:,} of {count:,}, standardised"
        ui.maps.choropleth(study, values, title, diverging=True, breaks=breaks)
    with right:
        charts.spectrum(basis, number, count)
    moran = round(basis.moran.iloc[number - 1], 9)
    look = "is a **broad wave**" if moran > 0.75 * basis.moran_max else "has **small patches**"
    look = (
        look
        if moran > 0.1
        else "looks like **noise**"
        if moran > -0.1
        else "**alternates** like a chessboard"
    )
    ui.reading(
        rf"MCM\,v = \kappa\,v, \quad I(v) = \tfrac{{n}}{{S_0}}\kappa = {ui.latex_number(moran)}",
        f"This pattern {look}. It comes from W alone and is uncorrelated with all the others. On these "
        f"weights no map can have a Moran's I outside {ui.number(basis.moran_min)} to "
        f"{ui.number(basis.moran_max)}.",
        "v: the pattern",
        "κ: its eigenvalue",
        "C: W, made symmetric",
        "M: subtracts the mean",
    )
    ui.download("Pattern", values.rename("pattern"))
else:
    with second:
        m = ui.slider("m", "m  patterns used", 0, count, min(10, count // 2), play=True)
    rebuilt = ui.run(sc.filtering.rebuild, study.values, basis, m)
    left, middle, right = ui.picture_row(3)
    with left:
        ui.maps.choropleth(study, study.values, study.short(study.y), reference=study.values, key="original")
    with middle:
        ui.maps.choropleth(
            study, rebuilt.fitted, f"From the first {m:,} patterns", reference=study.values, key="rebuilt"
        )
    with right:
        charts.shares(rebuilt)
    ui.reading(
        rf"\hat y = \bar y + \textstyle\sum_{{j=1}}^{{{m}}} \gamma_j v_j,"
        rf"\quad R^2 = {ui.latex_number(rebuilt.r2)}",
        f"The first {m:,} patterns hold **{ui.percent(rebuilt.r2)}** of the variance. Of pure noise they "
        f"would hold about {ui.percent(m / (w.n - 1))}. The further the curve rises above the line, the "
        "smoother the map.",
        "ŷ: the rebuilt map",
        "ȳ: the mean",
        "vⱼ: pattern j",
        "γⱼ: its coefficient",
    )
    ui.download("Rebuilt variable", rebuilt.fitted.rename("rebuilt"))

ui.presets(
    ui.Preset(
        "Waves",
        "Press ▶ and watch them shorten.",
        data="lattice",
        size=20,
        w="rook",
        style="binary",
        pattern=3,
    ),
    ui.Preset(
        "The chessboard",
        "The last pattern is the roughest map.",
        data="lattice",
        size=20,
        w="rook",
        style="binary",
        pattern=399,
    ),
    ui.Preset(
        "Rebuild a map", "A few patterns draw its outline.", data="georgia", y="pct_black", view="rebuild"
    ),
)
ui.method(
    "C is (W + W′)/2 and M removes the mean. The first eigenvector of MCM is the map with the largest "
    "Moran's I; each later one has the largest among the maps uncorrelated with those before. The "
    "spanning-tree band is the least distance that connects all regions. Above 1,200 regions the screen "
    "opens on the first hundred patterns, and above 3,500 only the two ends of the spectrum can be computed. "
    "See Griffith (2003), *Spatial Autocorrelation and Spatial Filtering*, and Dray, Legendre and "
    "Peres-Neto (2006)."
)
