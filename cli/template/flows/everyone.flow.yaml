steps:
  greetings:
    task: greet
    forEach: ${{ Inputs.names }}
    with:
      name: ${{ item }}
    retry: true
output: ${{ steps.greetings.join(" ") }}
