"""One map from several radars.

`schedule` says which times are joined, `tiles` puts each radar on the common grid with its
`quality`, and `blend` takes their weighted mean and compares them.
"""
