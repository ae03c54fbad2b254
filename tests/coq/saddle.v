(* phi(u, v) = u^2 / 2 + u v / 2 - v^2 on the line meets the hypotheses on a saddle term. *)
Ltac derivative :=
  intros p q; simpl in *;
  lazymatch goal with |- derivable_pt_lim ?f _ _ =>
    assert (D : derivable_pt f 0) by reg; apply (derive_pt_eq_1 _ _ _ D); reg; field
  end.
Ltac lipschitz := intros p q; unfold sub; simpl in *; generalize (Rle_0_sqr (p - q)); unfold Rsqr; lra.
Ltac convexity :=
  intros p q t _ _ T; split; [exact I|]; unfold sub; simpl in *;
  assert (0 <= t * (1 - t) * Rsqr (q - p)) by (apply Rmult_le_pos; [nra|apply Rle_0_sqr]);
  unfold Rsqr in *; lra.

Goal True.
  unshelve epose proof (convergence Line Line 0 0
    (fun u v => u * u / 2 + u * v / 2 - v * v) (fun u v => u + v / 2) (fun u v => u / 2 - 2 * v)
    _ _ _ _ _ _ _ _ (Build_State Line Line 1 1) 5%nat); try exact I.
  1, 3: intro w; split; [derivative|lipschitz].
  1, 2: intro w; convexity.
  1, 2: intro w; lipschitz.
  all: simpl; lra.
Qed.
