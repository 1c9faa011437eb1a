notebook: my_site
site: params/sites/blending.yaml
time_limit: 20
note: The site is invented, and so are its grades.
