(** The inequality of a saddle term between two points that share no coordinate. *)
Lemma negated {X : Space} {s r : X} {b} : sq (s - r) <= b -> sq ((-1) *: s - (-1) *: r) <= b.
Proof. both_sides. lra. Qed.

Lemma two_steps {X : Space} (p q : X) r c a b : 0 <= r -> 0 <= c -> 0 <= a -> 0 <= b ->
  sq p <= r ^ 2 * a -> sq q <= c ^ 2 * b -> sq (p + q) <= (r + c) * (r * a + c * b).
Proof.
  intros R C A B P Q. cut (2 * dot p q <= r * c * (a + b)); [both_sides; rewrite (dot_sym _ q p); lra|].
  apply Rsqr_incr_0_var; [|repeat apply Rmult_le_pos; lra].
  generalize (cauchy_schwarz p q) (Rle_0_sqr (r * c * (a - b)))
    (Rmult_le_compat _ _ _ _ (dot_positive _ p) (dot_positive _ q) P Q). unfold Rsqr. lra.
Qed.

(** The slope changes from s to r as the point moves from x to y, and from r to t as the other
    variable moves by w. *)
Lemma by_a_corner {X Y : Space} {low high f} {grad : X -> X} (member : curvature low high f grad) x s y r :
  s = grad x -> r = grad y -> low <= high -> forall {c t} {w : Y}, 0 <= c -> sq (r - t) <= c ^ 2 * sq w ->
  sq (s - t - (high + low) / 2 *: (x - y)) <= ((high - low) / 2 + c) * ((high - low) / 2 * sq (x - y) + c * sq w).
Proof.
  intros S R order c t w C across.
  replace (s - t - (high + low) / 2 *: (x - y))%V with (s - r - (high + low) / 2 *: (x - y) + (r - t))%V by same.
  apply two_steps; auto using dot_positive; [lra|].
  generalize (interpolation member x s y r S R order) (interpolation member y r x s R S order). both_sides.
  rewrite ?(dot_sym _ r s), ?(dot_sym _ x s), ?(dot_sym _ y s), ?(dot_sym _ x r), ?(dot_sym _ y r), ?(dot_sym _ y x). lra.
Qed.
