from gateclosure.cli import app

app(prog_name="gateclosure")
