"""`snakemake -c2 TARGET` takes configs/TARGET.yaml to its reports. `all` does every config."""

from gibbous.workflow import GIBBOUS, POPULATION_FILES, REPORT_FILES, Plan, needs, stamp

plan = Plan()
T, M = "results/{target}/", "results/{target}/{model}/"
FIT = M + "posterior.nc", stamp(M, "fit")
ON_TARGET = GIBBOUS + " {rule} --log {log:q} {wildcards.target:q}"
ON_MODEL = ON_TARGET + " {wildcards.model:q}"

def kept(folder, stage, *files):
    """Earlier results outlive a job that fails. The stamp does not, so they cannot pass for up to date."""
    return [*(update(folder + file) for file in files), touch(stamp(folder, stage))]

wildcard_constraints: target="[^/]+", model="[^/]+", number=r"\d+"
localrules: fetch, verdict, refuse

rule all:
    input: plan.goals(*plan.names)

for name in plan.names:
    rule:
        name: name
        input: plan.goals(name)

rule fetch:
    output: kept("data/{target}/", "fetch", "manifest.json")
    params: plan.fetch_settings
    log: T + "logs/fetch.log"
    shell: ON_TARGET

rule prepare:
    input: plan.photometry
    output: kept(T, "prepare", "lightcurve.fits")
    params: plan.prepare_settings
    resources: **needs("prepare")
    log: T + "logs/prepare.log"
    shell: ON_TARGET

rule fit:
    input: plan.fit_inputs
    output: kept(M, "fit", "posterior.nc")
    params: plan.fit_settings
    threads: plan.chains
    resources: **needs("fit")
    log: M + "logs/fit.log"
    shell: ON_MODEL + " --cores {threads}"

rule inject:
    input: FIT
    output: M + "injections/{number}.json"
    resources: **needs("inject")
    log: M + "logs/inject-{number}.log"
    shell: ON_MODEL + " {wildcards.number}"

rule report:
    input: FIT, plan.injections
    output: kept(M, "report", *REPORT_FILES)
    params: plan.report_settings
    threads: 2
    resources: **needs("report")
    log: M + "logs/report.log"
    shell: ON_MODEL + " --cores {threads}"

rule evidence:
    input: FIT
    output: M + "evidence.json"
    resources: **needs("evidence")
    log: M + "logs/evidence.log"
    shell: ON_MODEL

rule compare:
    input: plan.each_model("evidence.json", "summary.json")
    output: kept(T, "compare", "comparison.json", "index.html")
    resources: **needs("compare")
    log: T + "logs/compare.log"
    shell: ON_TARGET

rule verdict:
    input: plan.each_model("summary.json"), plan.comparison
    output: T + "converged.txt"
    log: T + "logs/verdict.log"
    shell: ON_TARGET

rule gather_population:
    input: plan.planets
    output: kept(T, "population", *POPULATION_FILES)
    wildcard_constraints: target=plan.any_population
    params: plan.population_settings
    resources: **needs("population")
    log: T + "logs/population.log"
    shell: GIBBOUS + " population --log {log:q} {wildcards.target:q}"

rule refuse:
    output: T + "logs/refused"
    log: T + "logs/check.log"
    shell: GIBBOUS + " check --log {log:q} {wildcards.target:q}"

rule theory:
    output: "results/theory/report.html"
    resources: **needs("theory")
    log: "results/theory/theory.log"
    shell: GIBBOUS + " theory --log {log:q}"

onstart: plan.compile_ahead(workflow)
onsuccess: shell(GIBBOUS + " catalogue")
onerror: shell(GIBBOUS + " catalogue || true")
