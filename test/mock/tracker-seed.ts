/** For the example's schema: a public team, and a private one with one member. */
export const trackerSeed = {
  person: [
    { id: "member", name: "Sample Member", email: "member@example.com" },
    { id: "outsider", name: "Sample Outsider", email: "outsider@example.com" },
  ],
  team: [{ name: "Open", isPublic: true }, { name: "Closed" }],
  member: [{ personId: "member", teamId: 2 }],
  issue: [
    { teamId: 1, title: "Public", authorId: "member" },
    { teamId: 2, title: "Private", authorId: "member" },
  ],
};
