notebook: my_site
site: params/sites/my-site.xlsx
time_limit: 20
