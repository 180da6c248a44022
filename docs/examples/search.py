import fmmcore

pipeline = fmmcore.Pipeline(["walk", "meta"], {"walk.margin": 3, "policy.alpha": 0.7})
result = pipeline.run("3x3x3", target_rank=23, store="fmmcore.db")
for format, scheme in result.schemes.items():
    pipeline.write(scheme, f"out/{format}.json")
    print(format, scheme.rank)
