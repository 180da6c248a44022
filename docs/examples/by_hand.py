from fmmcore import Pipeline, Scheme

pipeline = Pipeline()
(seven,) = pipeline.apply("walk", Scheme.naive("2x2x2"), steps=10**7, seed=1)
(square,) = pipeline.apply("product", seven, seven, format="4x4x4")
(wider,) = pipeline.apply("extend", square, format="4x4x5")
print(seven.rank, square.rank, wider.rank)
